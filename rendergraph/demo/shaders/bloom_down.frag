// Halves the picture. Four bilinear taps average a block of 4 x 4 texels.
uniform sampler2D source;
in vec2 uv;
out vec4 smaller;

void main() {
    vec2 texel = 1.0 / textureSize(source, 0);
    vec3 sum = vec3(0.0);
    for (int i = 0; i < 4; i++)
        sum += textureLod(source, uv + texel * (2.0 * vec2(i & 1, i >> 1) - 1.0), 0).rgb;
    smaller = vec4(sum / 4.0, 1.0);
}
