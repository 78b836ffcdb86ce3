/* Two tracers and one scope, on graphs of three in which the root field leads to
 * objects 1 and 2. */
#define OBJECTS 3
#define FIELD1 2
#define FIELD2 ANY
#define FIELD3 ANY
#define FIRST_ROOT 1
#define CANDIDATES 10
#define TRACERS 2
#define SCOPES 1
#define OPS 2
#include "../heap.pml"
