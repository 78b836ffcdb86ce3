/* A List grows or a Map's segment is replaced, beside stores, readers of the old one and
 * decrements. It is in the root field or in object 1, and its element may point at object 1. */
#define GROWTH 1
#define OBJECTS 3
#define FIRST_ROOT ANY
#define FIELD1 ANY
#define FIELD2 ANY
#define OPS 3
#include "../heap.pml"
