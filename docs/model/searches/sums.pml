/* A trial that may be quick, beside the ledgers of two scopes, on a ring of two. */
#define QUICK 1
#define FIELD1 2
#define FIELD2 1
#define FIRST_ROOT 1
#define CANDIDATES 2
#define TRACERS 1
#define OPS 2
#include "../heap.pml"
