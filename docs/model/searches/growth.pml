/* The graphs of outgrown.pml beside a tracer, whose root may be the old array or segment. */
#define GROWTH 1
#define OBJECTS 3
#define FIRST_ROOT ANY
#define FIELD1 ANY
#define FIELD2 ANY
#define CANDIDATES 6
#define TRACERS 1
#define OPS 2
#include "../heap.pml"
