# A toolchain file for a Cortex-M with no operating system. The flags must match your firmware's:
#   cmake -S core_c -B out --toolchain cmake/arm-none-eabi.cmake -DPYALARM_CPU_FLAGS=-mcpu=cortex-m0
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_CXX_COMPILER arm-none-eabi-g++)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY) # a program would need start-up code

set(PYALARM_CPU_FLAGS "-mcpu=cortex-m4" CACHE STRING "The processor, and any -mfloat-abi and -mfpu")
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES PYALARM_CPU_FLAGS)
set(CMAKE_C_FLAGS_INIT "-mthumb ${PYALARM_CPU_FLAGS}")
set(CMAKE_CXX_FLAGS_INIT "-mthumb ${PYALARM_CPU_FLAGS}")
