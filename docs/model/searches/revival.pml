/* Object 2 is upgraded while its last decrement is being applied, and then moved into
 * a doomed owner, which brings its header back to what the decrementer read. */
#define FIRST_ROOT 0
#define REF 1
#define WEAK 2
#define DROPPED 2
#define DECREMENTERS 2
#define OPS 5
#define STEP1 UPGRADE
#define STEP2 STORE(ROOT, 2)
#define STEP3 RELEASE
#define STEP4 STORE(1, 2)
#define STEP5 STORE(ROOT, 0)
#include "../heap.pml"
