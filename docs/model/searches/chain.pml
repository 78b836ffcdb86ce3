/* Object 2 passes from the root field through object 1 and back, and then goes. Each
 * of three scopes may make any of the stores, and borrow what another has stored and
 * not yet counted. */
#define FIRST_ROOT 2
#define REF 1
#define SCOPES 3
#define OPS 5
#define STEP1 STORE(1, 2)
#define STEP2 STORE(ROOT, 0)
#define STEP3 STORE(ROOT, 2)
#define STEP4 STORE(1, 0)
#define STEP5 STORE(ROOT, 0)
#include "../heap.pml"
