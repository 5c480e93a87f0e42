uniform sampler2D lit, ssr;
out vec4 composed;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    composed = vec4(max(texelFetch(lit, pixel, 0).rgb + texelFetch(ssr, pixel, 0).rgb, 0.0), 1.0);
}
