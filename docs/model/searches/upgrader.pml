/* A dead ring of two with a field to spare, which an upgrader can fill without dropping
 * anything, beside a tracer and credits. */
#define FIELD1 2
#define FIELD2 1
#define FIRST_EXTRA 0
#define WEAK ANY
#define DROPPED 1
#define CREDITS 1
#define TRACERS 1
#define OPS 2
#define SCOPES 1
#include "../heap.pml"
