/* A trial frees a member of a major collection, whose cell may then be used again. */
#define FIELD1 1
#define FIRST_EXTRA 2
#define FIELD2 2
#define FIRST_ROOT 1
#define TRACERS 1
#define MAJOR 1
#define FORGOTTEN 1
#define SCOPES 1
#define OPS 1
#include "../heap.pml"
