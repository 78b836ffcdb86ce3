/* A tracer beside major collections, on every graph of two. */
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT 1
#define CANDIDATES 2
#define TRACERS 1
#define MAJOR 1
#define FORGOTTEN 1
#define OPS 2
#define SCOPES 1
#include "../heap.pml"
