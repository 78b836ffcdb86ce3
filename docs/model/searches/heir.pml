/* The graphs of outgrown.pml beside major collections. */
#define GROWTH 1
#define OBJECTS 3
#define FIRST_ROOT ANY
#define FIELD1 ANY
#define FIELD2 ANY
#define MAJOR 1
#define FORGOTTEN 1
#define SCOPES 1
#define OPS 2
#include "../heap.pml"
