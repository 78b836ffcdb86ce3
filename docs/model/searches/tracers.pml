/* Two tracers whose trials overlap, on every graph of two candidates. */
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT ANY
#define CANDIDATES 6
#define TRACERS 2
#define OPS 2
#define SCOPES 1
#include "../heap.pml"
