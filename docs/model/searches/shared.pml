/* Two tracers and a major collection on every graph of three candidates, with a Weak
 * and no scope. A dead cycle that both tracers reach has to be freed. */
#define OBJECTS 3
#define FIELD1 ANY
#define FIELD2 ANY
#define FIELD3 ANY
#define WEAK 1
#define CANDIDATES 14
#define TRACERS 2
#define MAJOR 1
#define OPS 0
#define SCOPES 1
#include "../heap.pml"
