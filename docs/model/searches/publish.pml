/* A scope publishes two objects beside a major collection. */
#include "../publish.pml"
