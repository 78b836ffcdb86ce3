/* Two tracers whose trials may be quick, beside a store or an upgrade, on every graph of two. */
#define QUICK 1
#define FIELD1 ANY
#define FIELD2 ANY
#define FIRST_ROOT ANY
#define WEAK ANY
#define CANDIDATES 6
#define TRACERS 2
#define SCOPES 1
#define OPS 1
#include "../heap.pml"
