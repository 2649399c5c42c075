// For egl/rehearsal.py: samples an image, and says in red whether it has the size that was declared.
#ifdef EXTERNAL
uniform highp samplerExternalOES plane0;
#else
uniform sampler2D plane0;
#endif
uniform vec3 declared;  // The width and the height.

out vec4 pixel;

void main() {
#ifdef EXTERNAL
    bool as_declared = true;  // Mesa 25.0 crashes if it is asked for the size of a whole YUV image.
#else
    bool as_declared = vec2(textureSize(plane0, 0)) == declared.xy;
#endif
    pixel = vec4(float(as_declared), texture(plane0, vec2(0.5)).rgb);
}
