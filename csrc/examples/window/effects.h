/* The engine's passes: each draws one triangle over its target, sampling up to two textures. */
#ifndef EFFECTS_H
#define EFFECTS_H

#include <rendergraph/executor.h>

#include "engine.h"

enum { LAMPS, BLUR_ACROSS, BLUR_DOWN, TONE_MAP, EFFECT_KINDS };

#define MAX_EFFECTS 8

typedef struct effects {
    VkDevice device;
    VkSampler sampler;
    VkDescriptorSetLayout set_layout;
    VkDescriptorPool descriptor_pool;
    VkPipelineLayout layout;
    VkPipeline pipelines[EFFECT_KINDS];
    float seconds;
} effects;

/* The data of one pass's callback. */
typedef struct effect {
    const effects *shared;
    int kind;
    VkDescriptorSet sets[FRAMES_IN_FLIGHT];
} effect;

void effects_create(effects *self, VkDevice device, VkFormat light, VkFormat screen);
void effects_destroy(effects *self);

effect effect_make(const effects *shared, int kind);
rg_status effect_record(void *user, const rg_pass_context *pass, rg_error *error);

#endif
