/* Retain, Move and Release beside a tracer. */
#define FIELD1 ANY
#define FIELD2 ANY
#define REF 1
#define HOLDS 1
#define TRACERS 1
#define OPS 2
#include "../heap.pml"
