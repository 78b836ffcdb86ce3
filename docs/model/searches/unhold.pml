/* Retain, Move and Release beside major collections. */
#define FIELD1 ANY
#define FIELD2 ANY
#define REF 1
#define HOLDS 1
#define MAJOR 1
#define FORGOTTEN 1
#define OPS 3
#define SCOPES 1
#include "../heap.pml"
