/* Credits beside a tracer and major collections. */
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT 1
#define DROPPED ANY
#define CREDITS 1
#define TRACERS 1
#define MAJOR 1
#define OPS 2
#define SCOPES 1
#include "../heap.pml"
