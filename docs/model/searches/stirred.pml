/* An upgrader of object 2 moves the only way to it within object 1, in a dead ring of three
 * beside a tracer. */
#define OBJECTS 3
#define FIELD1 2
#define FIELD2 3
#define FIELD3 1
#define FIRST_EXTRA 0
#define WEAK 2
#define DROPPED 3
#define TRACERS 1
#define SCOPES 1
#define OPS 2
#define SHUFFLES 1
#include "../heap.pml"
