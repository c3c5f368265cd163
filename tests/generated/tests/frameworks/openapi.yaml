# What .NET, Spring and NestJS write, under the settings that suit such documents.
openapi: 3.0.3
info: { title: Frameworks, version: '1' }
paths:
  /children:
    post:
      operationId: adopt
      parameters:
        - { name: age, in: query, required: true, schema: &age { format: int32, pattern: '^-?\d+$' } }
        - { name: order, in: query, required: true, schema: { enum: [-name, name, mW, MW] } }
      requestBody: &child { required: true, content: { application/json: { schema: { $ref: '#/components/schemas/Shop.Models.ChildDto' } } } }
      responses: &responses
        200: { description: The same., content: { application/json: { schema: { $ref: '#/components/schemas/Shop.Models.ChildDto' } } } }
        404: { description: Nobody. }
        409: { description: Why not., content: { text/plain: { schema: { type: string } } } }
    put:
      operationId: raise
      requestBody: *child
      responses: *responses
components:
  schemas:
    Shop.Models.Parent:
      type: object
      additionalProperties: false
      properties: { age: *age }
    Shop.Models.Address: { properties: { country: { type: string } } }
    Shop.Models.ChildDto:
      allOf:
        - $ref: '#/components/schemas/Shop.Models.Parent'
        - type: object
          additionalProperties: false
          properties:
            nick: { type: object, nullable: true }
            home:
              allOf:
                - $ref: '#/components/schemas/Shop.Models.Address'
                - { if: { required: [country] }, then: { properties: { zip: { type: string } } } }
