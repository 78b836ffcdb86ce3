/* An Edit beside one other scope at a time. */
#ifdef WITHOUT
#define STORES 2 /* which finds the failure sooner */
#else
#define STORES 4
#endif
#include "../edit.pml"
