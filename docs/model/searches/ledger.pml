/* Three scopes make any two operations on every graph of two objects. */
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT ANY
#define REF ANY
#define SCOPES 3
#define OPS 2
#include "../heap.pml"
