/* Upgrades beside two tracers and major collections, on every graph of two candidates. */
#define FIELD1 ANY
#define FIELD2 ANY
#define WEAK 2
#define CANDIDATES 6
#define TRACERS 2
#define MAJOR 1
#define PACED 1
#define SCOPES 1
#define OPS 2
#include "../heap.pml"
