/* The root field holds object 2 and a Ref holds object 1, so three operations can
 * move object 2 into an owner that is already doomed. */
#define FIRST_ROOT 2
#define REF 1
#define SCOPES 3
#define OPS 3
#include "../heap.pml"
