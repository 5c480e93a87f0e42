/* The whole library. Planning alone needs only plan.h and verify.h, and no Vulkan headers. */
#ifndef RENDERGRAPH_RENDERGRAPH_H
#define RENDERGRAPH_RENDERGRAPH_H

#include "rendergraph/allocator.h"
#include "rendergraph/executor.h"
#include "rendergraph/memory.h"
#include "rendergraph/pack.h"
#include "rendergraph/plan.h"
#include "rendergraph/shading.h"
#include "rendergraph/verify.h"

#endif
