/* Upgrades beside major collections, on every graph of two. */
#define FIELD1 ANY
#define FIELD2 ANY
#define WEAK ANY
#define MAJOR 1
#define FORGOTTEN 1
#define OPS 3
#define SCOPES 1
#include "../heap.pml"
