/* Three goroutines store into the array of a List, short or long, that two others grow. */
#include "../list.pml"
