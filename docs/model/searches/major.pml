/* Major collections and two scopes, on every graph of two. */
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT ANY
#define MAJOR 1
#define FORGOTTEN 1
#define OPS 2
#include "../heap.pml"
