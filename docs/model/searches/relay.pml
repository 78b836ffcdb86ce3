/* An Edit beside a scope that stores the object and one that borrows it. */
#define STORES 2
#define READER
#include "../edit.pml"
