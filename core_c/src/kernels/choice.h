/* Which kernels a build gets. Each stands beside a plain version, and gives the same bits.
 *
 * Define PYALARM_PLAIN for the plain ones alone: if pyalarm_self_test then passes, a tuned kernel
 * was at fault. Define PA_VECTORS as 0 for a microcontroller's C on a large processor. */
#ifndef PA_KERNELS_CHOICE_H
#define PA_KERNELS_CHOICE_H

#define PA_KERNELS_PLAIN 0
#define PA_KERNELS_WORDS 1   /* C for any 32-bit processor */
#define PA_KERNELS_VECTORS 2 /* 128 bits: x86-64 and AArch64 */
#define PA_KERNELS_THUMB1 3  /* Cortex-M0, M0+ and M23 */
#define PA_KERNELS_DSP 4     /* Cortex-M4, M7 and M33 */

#if defined(PYALARM_PLAIN)
#define PA_KERNELS PA_KERNELS_PLAIN
#elif !defined(__GNUC__) || (defined(PA_VECTORS) && !PA_VECTORS)
#define PA_KERNELS PA_KERNELS_WORDS
#elif defined(__SSE2__) || defined(__AARCH64EL__)
#define PA_KERNELS PA_KERNELS_VECTORS
#elif defined(__ARMEL__) && defined(__thumb2__) && __ARM_FEATURE_SIMD32 && __ARM_FEATURE_UNALIGNED
#define PA_KERNELS PA_KERNELS_DSP
#elif defined(__ARMEL__) && __ARM_ARCH_PROFILE == 'M' && __ARM_ARCH_ISA_THUMB == 1
#define PA_KERNELS PA_KERNELS_THUMB1
#else
#define PA_KERNELS PA_KERNELS_WORDS
#endif

#endif
