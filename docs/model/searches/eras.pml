/* Two mutators allocate from two pages, over four eras. */
#include "../era.pml"
