/* One tracer and two scopes, on every graph of two candidates. */
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT ANY
#define CANDIDATES 6
#define TRACERS 1
#define OPS 2
#include "../heap.pml"
