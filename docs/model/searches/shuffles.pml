/* Two scopes store and shuffle in the same two fields. */
#define FIRST_ROOT 1
#define FIELD1 2
#define FIRST_EXTRA 0
#define SCOPES 2
#define OPS 3
#define SHUFFLES 1
#include "../heap.pml"
