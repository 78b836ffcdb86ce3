/* An Edit beside a scope that stores the object and one that borrows it. It fails with -DSTEPWISE, as the code can. */
#define STORES 2
#define READER
#ifndef STEPWISE
#define ONE_LOOK
#endif
#include "../edit.pml"
