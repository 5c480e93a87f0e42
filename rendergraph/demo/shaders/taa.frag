// Temporal anti-aliasing: the mean of the jittered frames, followed along the motion vectors.
// Alpha counts the frames in the mean.
#include "camera.glsl"
uniform sampler2D composed, motion, taa_previous;
in vec2 uv;
out vec4 taa;

const float MOST_FRAMES = 32.0;

// Averaging compressed colours keeps one bright sample from ruling an edge.
vec3 compressed(vec3 color) { return color / (1.0 + 0.5 * max(color.r, max(color.g, color.b))); }
vec3 expanded(vec3 color) { return color / (1.0 - 0.5 * max(color.r, max(color.g, color.b))); }

void main() {
    vec2 size = textureSize(composed, 0), moved = nearest(motion, uv).xy;
    vec3 now = compressed(nearest(composed, uv).rgb);
    vec4 history = textureLod(taa_previous, uv - moved, 0);
    vec3 past = compressed(history.rgb);
    float frames = on_screen(uv - moved) ? min(history.a, MOST_FRAMES) : 0.0;
    if (to_steady_clip != to_previous_clip) {
        // What the neighbourhood does not hold has been uncovered or hidden since.
        vec3 low = now, high = now;
        for (int i = 0; i < 9; i++) {
            vec3 near_by = compressed(nearest(composed, uv + (ivec2(i % 3, i / 3) - 1) / size).rgb);
            low = min(low, near_by);
            high = max(high, near_by);
        }
        past = clamp(past, low, high);
        frames = min(frames, 1.0);
    }
    taa = vec4(expanded(mix(past, now, 1.0 / (frames + 1.0))), frames + 1.0);
}
