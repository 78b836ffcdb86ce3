//go:build 386 || arm || mips || mipsle

package rcatomic

// The header and the slots are 64-bit words. The undefined name is the message.
var _ = rcheap_needs_a_64_bit_target_such_as_amd64_or_arm64
