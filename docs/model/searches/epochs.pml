/* Two scopes, a tracer and a decrementer, over three epochs. */
#include "../epoch.pml"
