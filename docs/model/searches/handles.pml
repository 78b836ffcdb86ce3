/* A trial that may be quick, beside upgrades and the other calls on handles, on every graph of two. */
#define QUICK 1
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT ANY
#define WEAK ANY
#define HOLDS 1
#define CANDIDATES 2
#define TRACERS 1
#define SCOPES 1
#define OPS 2
#include "../heap.pml"
