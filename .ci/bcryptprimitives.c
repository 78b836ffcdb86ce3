// Go's runtime takes its random numbers from ProcessPrng in bcryptprimitives.dll,
// which Wine 8 lacks. This stands in for it, on top of the older call in advapi32.
#include <windows.h>

BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length);

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
	return size <= MAXDWORD && SystemFunction036(data, (ULONG)size);
}
