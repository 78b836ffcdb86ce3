/* Upgrades beside a tracer and a decrement, on every graph of two. */
#define FIELD1 ANY
#define FIELD2 ANY
#define WEAK ANY
#define DROPPED ANY
#define CANDIDATES 2
#define TRACERS 1
#define OPS 3
#define SCOPES 1
#include "../heap.pml"
