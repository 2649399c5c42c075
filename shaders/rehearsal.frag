// For egl/rehearsal.py: samples an image, and says in red whether it has the size that was declared.
#ifdef EXTERNAL
uniform highp samplerExternalOES plane0;
#else
uniform sampler2D plane0;
#endif
uniform vec3 declared;  // The width and the height.

out vec4 pixel;

void main() {
    bool as_declared = vec2(textureSize(plane0, 0)) == declared.xy;
    pixel = vec4(float(as_declared), texture(plane0, vec2(0.5)).rgb);
}
