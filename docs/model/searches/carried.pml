/* Stores and shuffles in the two fields of a member of a ring, beside a tracer. */
#define FIRST_ROOT ANY
#define FIELD1 2
#define FIELD2 1
#define FIRST_EXTRA ANY
#define CANDIDATES 2
#define TRACERS 1
#define QUICK 1
#define SCOPES 1
#define OPS 2
#define SHUFFLES 1
#include "../heap.pml"
