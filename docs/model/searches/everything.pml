/* An upgrade of a ring of two, beside two tracers and major collections. */
#define FIELD1 2
#define FIELD2 1
#define WEAK 2
#define CANDIDATES 6
#define TRACERS 2
#define MAJOR 1
#define PACED 1
#define FORGOTTEN 1
#define OPS 1
#define SCOPES 1
#include "../heap.pml"
