/* A ring of objects 1 and 2 that also points at object 3, with trials that may run
 * out of room. */
#define OBJECTS 3
#define FIELD1 2
#define FIELD2 1
#define FIELD3 ANY
#define FIRST_EXTRA 3
#define FIRST_ROOT ANY
#define CANDIDATES 2
#define TRACERS 1
#define CLIPPED 1
#define SCOPES 1
#define OPS 2
#include "../heap.pml"
