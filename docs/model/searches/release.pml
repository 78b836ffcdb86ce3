/* Two goroutines end three calls between them, beside a trial. */
#include "../release.pml"
