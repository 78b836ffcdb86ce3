/* A held object is moved into a doomed owner. */
#define FIRST_ROOT 1
#define REF 2
#define HOLDS 1
#define OPS 3
#include "../heap.pml"
