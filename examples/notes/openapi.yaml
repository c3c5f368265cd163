openapi: 3.1.0
info:
  title: Notes
  version: '1'
  description: Anyone can read the public notes. Whoever signs in can read and write all of them.
servers:
  - url: /api
security:
  - token: []
paths:
  /notes:
    get:
      operationId: listNotes
      tags: [notes]
      security: [{}, { token: [] }]
      parameters:
        - name: limit
          in: query
          schema: { type: integer, format: uint8, minimum: 1, maximum: 100, default: 20 }
      responses:
        '200':
          description: The oldest notes that the caller may read.
          headers:
            X-Total-Count:
              description: How many notes the caller may read.
              required: true
              schema: { type: integer, format: uint64 }
          content:
            application/json:
              schema: { type: array, items: { $ref: '#/components/schemas/Note' } }
        '401': { $ref: '#/components/responses/Errors' }
        '422': { $ref: '#/components/responses/Errors' }
    post:
      operationId: createNote
      tags: [notes]
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/Note' }
      responses:
        '201':
          description: The new note.
          headers:
            Location: { required: true, schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Note' }
        '401': { $ref: '#/components/responses/Errors' }
        '409': { $ref: '#/components/responses/Errors' }
        '413': { $ref: '#/components/responses/Errors' }
        '415': { $ref: '#/components/responses/Errors' }
        '422': { $ref: '#/components/responses/Errors' }
  /notes/{id}:
    parameters:
      - name: id
        in: path
        required: true
        schema: { type: integer, format: uint32, minimum: 1, maximum: 4294967295 }
    get:
      operationId: getNote
      tags: [notes]
      security: [{}, { token: [] }]
      responses:
        '200':
          description: The note.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Note' }
        '401': { $ref: '#/components/responses/Errors' }
        '404': { $ref: '#/components/responses/Errors' }
        '422': { $ref: '#/components/responses/Errors' }
    delete:
      operationId: deleteNote
      tags: [notes]
      responses:
        '204': { description: The note is gone. }
        '401': { $ref: '#/components/responses/Errors' }
        '404': { $ref: '#/components/responses/Errors' }
        '422': { $ref: '#/components/responses/Errors' }
components:
  securitySchemes:
    token: { type: http, scheme: bearer }
  responses:
    Errors:
      description: The body says why.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Errors' }
  schemas:
    Note:
      type: object
      required: [id, title]
      properties:
        id: { type: integer, format: uint32, readOnly: true }
        title: { type: string, minLength: 1, maxLength: 80 }
        text: { type: string, maxLength: 10000 }
        public: { type: boolean }
    Errors:
      type: object
      required: [errors]
      properties:
        errors: { type: array, minItems: 1, items: { type: string } }
