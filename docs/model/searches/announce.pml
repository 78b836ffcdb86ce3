/* Two workers and two major collections, one after the other. */
#include "../announce.pml"
