/* Two decrementers race on object 2 while it may be moved into a doomed owner. */
#define FIRST_ROOT 2
#define REF 1
#define DROPPED 2
#define DECREMENTERS 2
#define OPS 3
#include "../heap.pml"
