# How our own code is compiled.
include(CheckCCompilerFlag)
add_library(hpsk_options INTERFACE)
target_compile_definitions(hpsk_options INTERFACE _GNU_SOURCE)

# A fused multiply-add rounds differently, and results must not depend on the processor.
# Zero is the default in every public struct, so leaving fields out is no mistake.
target_compile_options(hpsk_options INTERFACE
  -ffp-contract=off -fno-math-errno -Wall -Wextra -Wconversion -Wno-missing-field-initializers
  $<$<BOOL:${HPSK_WERROR}>:-Werror>
  $<$<CONFIG:>:-O3>) # inside a project that chose no build type

# Without this, x86 turns a prefetch for writing into one for reading.
check_c_compiler_flag(-mprfchw HPSK_HAS_PREFETCHW)
if(HPSK_HAS_PREFETCHW)
  target_compile_options(hpsk_options INTERFACE -mprfchw)
endif()

if(HPSK_SANITIZE)
  add_compile_options(-fsanitize=${HPSK_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=${HPSK_SANITIZE})
endif()
